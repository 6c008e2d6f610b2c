# A starting point, for the node and for `occlusion-tracking track --config`.
# docs/parameters.md lists every setting.
/**:
  ros__parameters:
    method: auto
    targets:
      # x, y, w, h in the first image. With CameraInfo, the real width gives a pose.
      cup: {box: [128, 188, 64, 50], width_m: 0.08}
      # Any other shape: x1, y1, x2, y2, ... around its edge.
      card: {outline: [300, 80, 380, 84, 376, 136, 296, 132]}
