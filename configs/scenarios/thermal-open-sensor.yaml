description: A thermometer that reports its sentinel switches both heaters off.
rig: thermal
duration: 70s
timeline:
  - {at: 1min, nan: temp2}
expect:
  fault: non-finite
  from: 1min
  safe_within: 2.3s
