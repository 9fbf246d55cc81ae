format: 1
name: gda94
source: { name: GDA2020 }
target: { name: GDA94 }
area: { name: Australia, south: -60.55, west: 93.41, north: -8.47, east: 173.34 }
accuracy: { horizontal: 0.01, vertical: 0.01, note: Conformal only. Local distortion in GDA94 is not modelled. }
citation: EPSG:8048, inverted
delivery: shift
steps:
  - helmert:
      reverse: true
      convention: coordinate-frame
      translation: [0.06155, -0.01087, -0.04019]
      rotation: [-0.0394924, -0.0327221, -0.0328979]
      scale: -0.009994
