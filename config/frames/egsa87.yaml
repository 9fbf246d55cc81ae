format: 1
name: egsa87
source: { name: HTRS07, projection: +proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000 +y_0=-2000000 } # TM07
target: { name: EGSA87 }
area: { name: Greece, south: 34.7, west: 19.3, north: 41.8, east: 28.3 }
accuracy:
  vertical: 1
  note: The official model. Its publication gives no figure for the fit to old marks. Heights are good to 1 m only.
citation: >-
  Kotsakis, Katsampalos and Gianniou, the transformation model between HTRS07 and EGSA87 (in Greek),
  Ktimatologio S.A., October 2008
delivery: broadcast
encoding: windows-1253
grids:
  dE_2km_V1-0.grd: Ktimatologio S.A. at www.hepos.gr
  dN_2km_V1-0.grd: Ktimatologio S.A. at www.hepos.gr
steps:
  - helmert:
      convention: coordinate-frame
      translation: [203.437, -73.461, -243.594]
      rotation: [-0.170, -0.060, -0.151]
      scale: -0.294
  - projection: +proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000 # TM87
  - grid: { east: dE_2km_V1-0.grd, north: dN_2km_V1-0.grd, coordinates: projected, unit: cm, lookup: source }
# The publication prescribes this way back: the same formula with all seven signs changed.
inverse:
  - helmert:
      convention: coordinate-frame
      translation: [-203.437, 73.461, 243.594]
      rotation: [0.170, 0.060, 0.151]
      scale: 0.294
  - projection: +proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000 +y_0=-2000000
  - grid: { east: dE_2km_V1-0.grd, north: dN_2km_V1-0.grd, coordinates: projected, unit: cm, subtract: true }
broadcast: { helmertAccuracy: 2.7 }
regions:
  - name: Kastellorizo
    area: { south: 36.08, west: 29.45, north: 36.19, east: 29.68 }
    sourceProjection: +proj=tmerc +lon_0=30 +k=1 +x_0=500000 +y_0=-2000000
    steps:
      - translation: { xyz: [-5.020, -19.885, -12.244] }
      - projection: +proj=tmerc +lon_0=27 +k=0.9996 +x_0=500000
controllers:
  hepos7:
    description: The seven parameters of HEPOS and TM87, with no grid
    steps:
      - helmert:
          convention: coordinate-frame
          translation: [203.437, -73.461, -243.594]
          rotation: [-0.170, -0.060, -0.151]
          scale: -0.294
      - projection: +proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000
  three-parameter:
    description: The older three-parameter shift (EPSG:1272) and TM87
    steps:
      - translation: { xyz: [199.87, -74.79, -246.62] }
      - projection: +proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000
