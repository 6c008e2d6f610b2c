# Three links joined by hinges. Their angles go out on ~/joint_states, from 0 as marked.
# It marks a simulated arm:
#   occlusion-tracking track sim:arm --config config/hinged_arm.yaml --video arm.mp4
/**:
  ros__parameters:
    method: jlf
    jlf:
      cues: [texture]  # on rigid, textured links it gives the most exact angles
    targets:
      upper:  # the root carries the whole arm's position, angle and scale
        box: [40, 108, 70, 24]
        freedom: [position, angle]
      fore:
        box: [110, 108, 60, 24]
        parent: upper
        hinge: [110, 120]  # the pivot in the first image; without it the link is rigid
      tool:
        box: [170, 108, 50, 24]
        parent: fore
        hinge: [170, 120]
        in_front_of: [upper]  # should the arm fold over itself
