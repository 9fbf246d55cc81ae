format: 1
name: ergps05
source: { name: ERGPS07, projection: +proj=utm +zone=30 }
target: { name: ERGPS05 }
area: { name: Castilla y León and its surroundings, south: 39.3, west: -7.5, north: 43.7, east: -1.5 }
accuracy: { note: The mean of 8 stations in and around Castilla y León. Their scatter is not published. }
citation: ITACyL, "Cambio de marco de referencia en la Red GNSS de Castilla y León", 16 May 2008, section 1
delivery: shift
encoding: windows-1252
steps:
  # ERGPS07 minus ERGPS05. Published along the axes of UTM 30, which in this area is the same to 0.8 mm.
  - translation: { enu: [0.015, 0.003, 0.027], reverse: true }
  - projection: +proj=utm +zone=30
