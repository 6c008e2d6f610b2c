<?xml version="1.0" encoding="UTF-8"?>
<!--
  The tracker's own Fast DDS profile. It announces only a UDP address, so a camera on its machine
  sends to a socket whose buffer is ours to size, and not through its own 512 kB of shared memory.
  It still sends through shared memory. Discovery is left as ROS sets it.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>udp_with_large_buffer</transport_id>
      <type>UDPv4</type>
      <!-- Linux cuts this down to net.core.rmem_max, and uses memory only for what waits. -->
      <receiveBufferSize>67108864</receiveBufferSize>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>shared_memory</transport_id>
      <type>SHM</type>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_buffer" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>udp_with_large_buffer</transport_id>
        <transport_id>shared_memory</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
