format: 1
name: etrf2005
# The epoch is that of the coordinates, and each year is worth 2.5 cm. This one is ITACYL08's; --epoch gives yours.
source: { name: ITRF2005, epoch: 2008.089 }
target: { name: ETRF2005 }
area: { name: Europe, south: 32.88, west: -16.1, north: 84.73, east: 40.18 }
accuracy:
  { horizontal: 0.001, vertical: 0.001, note: Exact by definition at the right epoch. IGS05 counts as ITRF2005. }
citation: EPSG:5900
delivery: shift
steps:
  - helmert:
      convention: position-vector
      translation: [0.056, 0.048, -0.037]
      rates: { referenceEpoch: 1989, rotation: [0.000054, 0.000518, -0.000781] }
