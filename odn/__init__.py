"""The fibre plant: elements, power, delay, filters, collisions and bit errors."""
