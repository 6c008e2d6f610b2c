// Many joint hypotheses of several templates, each with its own depth order.
#include "comparison.hpp"

namespace ot {

OT_KERNEL void score_jointly(const std::vector<Member>& members, const int32_t* ranks, int count,
                             const double* importance, Level level, double focus, double* scores) {
  const int size = int(members.size());
  const std::ptrdiff_t plane = std::ptrdiff_t(size) * count;
  std::fill_n(scores, 4 * plane, 0.);
  Comparison view;
  Layer layers[kMaxLayers];
  float whole[kMaxPoints];      // the weights before masking
  float hidden_by[kMaxPoints];  // 0 for nothing, 1 + a member for only that one, -1 for several
  double best = -INFINITY;
  for (int n = 0; n < count; ++n, ranks += size) {
    for (int k = 0; k < size; ++k) {
      const Member& member = members[k];
      const Template* pattern =
          member.views[std::clamp<int>(member.view[n], 0, member.views.size() - 1)];
      const double* state = member.states + std::ptrdiff_t(n) * member.stride;
      layers[k] = {pattern, Warp::of(state, member.size, pattern->radius)};
    }
    for (int k = 0; k < size; ++k) {
      if (focus > 0 && k && scores[n] < best - focus) break;
      if (focus > 0 && k && (ranks[k] < ranks[0] || !may_overlap(layers[0], layers[k]))) continue;
      const Points& points = layers[k].pattern->points[level];
      view.look(points, *members[k].window, level, layers[k].warp);
      std::copy_n(view.weight, points.count, whole);
      int fronts[kMaxLayers], front_count = 0;
      for (int j = 0; j < size; ++j) {
        if (ranks[j] >= ranks[k] || members[j].peers == members[k].peers) continue;
        if (layers[j].pattern->mask_side == 1 || !may_overlap(layers[j], layers[k])) continue;
        const Cover cover(layers[j], layers[k].warp);
        for (int p = 0; p < points.count; p += kLanes) {
          const Ints hidden = cover.hides(load(&points.u[p]), load(&points.v[p]));
          const Floats before = front_count ? load(&hidden_by[p]) : splat(0);
          store(&hidden_by[p], hidden ? (before == 0 ? splat(1 + j) : splat(-1)) : before);
          store(&view.weight[p], hidden ? splat(0) : load(&view.weight[p]));
        }
        fronts[front_count++] = j;
      }

      const Lighting light = kSameLight;
      Floats seen = {}, visible = {}, unmasked = {};
      for (int p = 0; p < points.count; p += kLanes) {
        const Floats evidence =
            view.evidence(view.squared_error(points, light, p), layers[k].pattern->tolerance);
        visible += load(&view.weight[p]), seen += load(&view.weight[p]) * evidence;
        store(&whole[p], load(&whole[p]) * evidence);
        unmasked += load(&whole[p]);
      }
      double* out = scores + std::ptrdiff_t(k) * count + n;
      out[0] = importance[k] * sum(seen), out[plane] = sum(visible);
      out[2 * plane] = importance[k] * sum(unmasked);
      for (int f = 0; f < front_count; ++f) {
        Floats taken = {};
        for (int p = 0; p < points.count; p += kLanes)
          taken += load(&hidden_by[p]) == float(1 + fronts[f]) ? load(&whole[p]) : splat(0);
        scores[3 * plane + std::ptrdiff_t(fronts[f]) * count + n] += importance[k] * sum(taken);
      }
    }
    best = std::max(best, scores[n] - scores[3 * plane + n]);
  }
}

}  // namespace ot
