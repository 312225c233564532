// The range boundary and its keep-out areas.

export function drawBoundary({ surface, at }, { areas }) {
  for (const { name, keep_out, rings } of areas) {
    rings.forEach((ring, number) => {
      const points = ring.map(([latitude_deg, longitude_deg]) => at({ latitude_deg, longitude_deg }));
      // A hole in an area to stay in is an area to stay out of, and the other way round.
      if (keep_out === (number === 0)) surface.shape(points, "keep-out", "alarm", 1.5);
      else surface.line([...points, points[0]], "alarm", 2, [12, 4, 2, 4]);
      if (number > 0) return;
      const [x, y] = points.reduce((one, other) => (other[0] + other[1] < one[0] + one[1] ? other : one));
      const label = [keep_out ? "KEEP OUT" : "BOUNDARY", name.slice(0, 24)].join(" ");
      surface.text(label, x, y - 9, { colour: "alarm", halo: "map", size: 10 });
    });
  }
}
