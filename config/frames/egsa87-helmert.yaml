format: 1
name: egsa87-helmert
source: { name: HTRS07, projection: +proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000 +y_0=-2000000 } # TM07
target: { name: EGSA87 }
area: { name: Greece, south: 34.7, west: 19.3, north: 41.8, east: 28.3 }
accuracy:
  horizontal: 2.7
  vertical: 1
  note: Without the grids it misses the official model by 0.65 m (median) and up to 2.7 m. Not for setting out.
citation: >-
  Kotsakis, Katsampalos and Gianniou, the transformation model between HTRS07 and EGSA87 (in Greek),
  Ktimatologio S.A., October 2008
delivery: broadcast
encoding: windows-1253
steps:
  - helmert:
      convention: coordinate-frame
      translation: [203.437, -73.461, -243.594]
      rotation: [-0.170, -0.060, -0.151]
      scale: -0.294
  - projection: +proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000 # TM87
# The publication prescribes this way back: the same formula with all seven signs changed.
inverse:
  - helmert:
      convention: coordinate-frame
      translation: [-203.437, 73.461, 243.594]
      rotation: [0.170, 0.060, 0.151]
      scale: 0.294
  - projection: +proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000 +y_0=-2000000
broadcast: { helmertAccuracy: 2.7 }
regions:
  - name: Kastellorizo
    area: { south: 36.08, west: 29.45, north: 36.19, east: 29.68 }
    sourceProjection: +proj=tmerc +lon_0=30 +k=1 +x_0=500000 +y_0=-2000000
    steps:
      - translation: { xyz: [-5.020, -19.885, -12.244] }
      - projection: +proj=tmerc +lon_0=27 +k=0.9996 +x_0=500000
