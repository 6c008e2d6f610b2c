// What no homography explains: the outline of a solid thing changes as it turns.
#pragma once

#include "fit.hpp"

namespace ot {

// Moves an outline's anchors smoothly towards the contour that a fit measured, and lets those that
// measured nothing sink back. `flexibility`, from 0 to 1, scales the first. So does the likeness
// that each line has had for a while, `lasting`: an edge that has only just come is likelier a
// cover's.
void deform(Shape& shape, const ContourFit& fit, const std::vector<double>& lasting,
            double flexibility, double dt);

// Moves whatever a homography can explain from the deformation into the parameters. The contour
// stays where it is; without this, the two would drift apart and the size with them.
void absorb_into_warp(Shape& shape, double* parameters);

}  // namespace ot
