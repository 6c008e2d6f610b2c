# One target that is described by several cues at once. A distractor must match them all.
# It marks the ball of the simulated scene:
#   occlusion-tracking track sim:demo --config config/multi_cue.yaml --video ball.mp4
/**:
  ros__parameters:
    method: jlf
    targets:
      ball:
        box: [90, 172, 80, 80]
        cues: [colour, outline, texture]  # in a box, colour and outline take its ellipse
        freedom: [position, scale]  # a ball's turning is of no interest
        width_m: 0.125
