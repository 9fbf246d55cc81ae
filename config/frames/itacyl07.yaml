# The network moved from ITACYL07 to ITACYL08 on 2008-05-30 at 13:00 UTC.
format: 1
name: itacyl07
source: { name: ITACYL08, projection: +proj=utm +zone=30 }
target: { name: ITACYL07 }
area: { name: Castilla y León and its surroundings, south: 39.3, west: -7.5, north: 43.7, east: -1.5 }
accuracy:
  horizontal: 0.004
  vertical: 0.004
  note: One sigma of the network translation. A station's own translation is published to 1 mm.
citation: ITACyL, "Cambio de marco de referencia en la Red GNSS de Castilla y León", 16 May 2008, sections 2.5 and 3
delivery: shift
encoding: windows-1252
steps:
  # As published: ITACYL08 minus ITACYL07. The network's is the mean of the stations', without the Y of RIOS.
  - translation:
      reverse: true
      xyz: [0.006, 0.017, 0.012]
      stations:
        ACNS: [0.006, 0.016, 0.013]
        AGRD: [0.007, 0.018, 0.010]
        AJAL: [0.005, 0.017, 0.013]
        ARSP: [0.006, 0.016, 0.013]
        ASTO: [0.006, 0.016, 0.013]
        AVIL: [0.010, 0.010, 0.016]
        BUOS: [0.011, 0.010, 0.005]
        BURG: [0.006, 0.017, 0.015]
        CACE: [0.008, 0.017, 0.016]
        CANT: [0.002, 0.017, 0.008]
        CDRD: [0.011, 0.017, 0.017]
        GUIJ: [0.009, 0.017, 0.018]
        LARE: [0.003, 0.017, 0.012]
        LENA: [0.005, 0.017, 0.010]
        LEON: [0.004, 0.016, 0.015]
        LERM: [0.006, 0.016, 0.013]
        MDPM: [0.007, 0.017, 0.013]
        MDRD: [0.013, 0.016, 0.013]
        MIRA: [0.008, 0.015, 0.013]
        OLME: [0.010, 0.021, 0.007]
        PALE: [0.001, 0.014, 0.013]
        PANE: [0.005, 0.017, 0.010]
        PDBC: [0.007, 0.019, 0.012]
        PENA: [0.005, 0.016, 0.003]
        PONF: [0.007, 0.018, 0.010]
        PSAN: [0.003, 0.016, 0.012]
        QUIN: [0.004, 0.019, 0.011]
        REIN: [0.000, 0.015, 0.008]
        RIAN: [0.015, 0.018, 0.021]
        RIAZ: [0.006, 0.016, 0.013]
        RIOJ: [-0.001, 0.016, 0.003]
        RIOS: [0.003, 0.035, 0.013]
        SALA: [0.008, 0.017, 0.015]
        SALD: [0.005, 0.016, 0.011]
        SGVA: [0.008, 0.017, 0.015]
        SORI: [0.006, 0.018, 0.010]
        SROM: [-0.002, 0.015, 0.007]
        STVD: [0.002, 0.015, 0.010]
        TORO: [0.007, 0.023, 0.006]
        VALA: [0.006, 0.016, 0.012]
        VBLO: [0.004, 0.017, 0.010]
        VDGO: [0.004, 0.017, 0.011]
        VITO: [0.006, 0.016, 0.013]
        VTGD: [0.002, 0.016, 0.008]
        YEBE: [0.005, 0.016, 0.011]
        ZMRA: [0.008, 0.019, 0.014]
  - projection: +proj=utm +zone=30
