"""The least that a Python node can do: answer each image with a pose that has its header."""

import rclpy
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import Image

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("echo")
    poses = node.create_publisher(PoseStamped, "echo/pose", 10)
    node.create_subscription(
        Image, "echo/image", lambda image: poses.publish(PoseStamped(header=image.header)), 1
    )
    try:
        rclpy.spin(node)
    except rclpy.executors.ExternalShutdownException:
        node.destroy_node()
