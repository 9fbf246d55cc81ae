format: 1
name: nad83-2011
# The epoch is that of the coordinates, and each year is worth about 2 cm. --epoch gives yours.
source: { name: ITRF2014, epoch: 2010 }
target: { name: NAD83(2011) }
area: { name: United States and Puerto Rico, south: 14.92, west: 167.65, north: 74.71, east: -63.88 }
accuracy:
  horizontal: 0.001
  vertical: 0.001
  note: >-
    Exact by definition at the right epoch. Motion within the plate is not modelled: the result is at the epoch of
    the input and not at 2010.0, which in the west differs by centimetres a year.
citation: EPSG:8970
delivery: shift
steps:
  - helmert:
      convention: coordinate-frame
      translation: [1.0053, -1.9092, -0.5416]
      rotation: [0.0267814, -0.0004203, 0.0109321]
      scale: 0.00037
      rates:
        referenceEpoch: 2010
        translation: [0.0008, -0.0006, -0.0014]
        rotation: [0.0000667, -0.0007574, -0.0000513]
        scale: -0.00007
