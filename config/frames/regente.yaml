format: 1
name: regente
source: { name: ITACYL08, projection: +proj=utm +zone=30 }
target: { name: REGENTE }
area: { name: Castilla y León and its surroundings, south: 39.3, west: -7.5, north: 43.7, east: -1.5 }
accuracy: { horizontal: 0.05, vertical: 0.05, note: The mean of 10 points. REGENTE itself is good to 5 cm. }
citation: ITACyL, "Cambio de marco de referencia en la Red GNSS de Castilla y León", 16 May 2008, section 1
delivery: shift
encoding: windows-1252
steps:
  # REGENTE minus ITACYL08. Published along the axes of UTM 30, which in this area is the same to 0.8 mm.
  - translation: { enu: [0.001, -0.014, -0.016] }
  - projection: +proj=utm +zone=30
