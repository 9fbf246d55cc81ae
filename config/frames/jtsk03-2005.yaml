# The JTSK/03 of 2005 is not today's JTSK03: they differ by up to 1.2 m in the far east and west.
format: 1
name: jtsk03-2005
source: { name: ETRS89 }
target: { name: JTSK/03 (2005) }
area: { name: Slovakia, south: 47.73, west: 16.83, north: 49.62, east: 22.57 }
accuracy:
  note: >-
    The publication has no worked example, so this reading of it is not confirmed by official coordinates. It agrees
    with EPSG:4829 to 0.18 m. The height passes unchanged.
citation: >-
  Klobušiak, Leitmannová and Ferianc, "Realization of obligatory transformation between national coordinates and
  height reference system into ETRS89" (in Slovak), GKÚ Bratislava, 2005
delivery: broadcast
encoding: windows-1250
# Both steps are published from JTSK/03 to ETRS89.
steps:
  - surface:
      reverse: true
      centroid: [48.667386913333, 19.440878469444] # 48°40′02.592888″, 19°26′27.162490″
      shift: [-3.699580, -5.919658]
      rotation: -13.439771
      scale: -104.006525
  - ellipsoid: { to: bessel, height: keep, reverse: true }
  - projection: +proj=krovak +lat_0=49.5 +lon_0=24.8333333333333 +alpha=30.2881397527778 +k=0.9999
# RTCM cannot say a surface transformation. This is today's Helmert (EPSG:8365), and 1023 carries the difference.
broadcast:
  helmertAccuracy: 1.3
  helmert:
    convention: coordinate-frame
    translation: [-485.014055, -169.473618, -483.842943]
    rotation: [7.78625453, 4.39770887, 4.10248899]
