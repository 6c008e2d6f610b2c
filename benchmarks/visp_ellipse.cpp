// Times ViSP's moving-edges ellipse tracker, the peer of the contour method.
// Usage: visp_ellipse FRAMES.raw WIDTH HEIGHT X Y A B. Prints "frame x y milliseconds" for each.
#include <visp3/me/vpMeEllipse.h>

#include <chrono>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <string>

int main(int argc, char** argv) {
  if (argc != 8) return 2;
  std::ifstream frames(argv[1], std::ios::binary);
  vpImage<unsigned char> image(std::stoi(argv[3]), std::stoi(argv[2]));
  const auto next = [&] {
    return bool(frames.read(reinterpret_cast<char*>(image.bitmap), image.getSize()));
  };

  vpMe edges;
  edges.setRange(15);
  edges.setSampleStep(10);  // degrees, so 36 sites
  vpMeEllipse ellipse;
  ellipse.setMe(&edges);
  ellipse.setDisplay(vpMeSite::NONE);
  std::vector<vpImagePoint> points;
  for (int i = 0; i < 8; ++i)
    points.emplace_back(std::stod(argv[5]) + std::stod(argv[7]) * std::sin(i * M_PI / 4),
                        std::stod(argv[4]) + std::stod(argv[6]) * std::cos(i * M_PI / 4));

  for (bool first = true; next(); first = false) {
    const auto start = std::chrono::steady_clock::now();
    try {
      first ? ellipse.initTracking(image, points) : ellipse.track(image);
    } catch (const vpException&) {
      return 0;  // lost
    }
    const std::chrono::duration<double, std::milli> took = std::chrono::steady_clock::now() - start;
    std::printf("frame %f %f %f\n", ellipse.getCenter().get_u(), ellipse.getCenter().get_v(),
                took.count());
  }
}
