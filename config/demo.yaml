# The targets of the simulated scene, sim:demo.
/**:
  ros__parameters:
    queue_size: 240
    targets:
      ball: {box: [84, 170, 88, 88], width_m: 0.125}
      plate: {box: [440, 212, 136, 104], width_m: 0.2}
