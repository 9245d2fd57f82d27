"""Steiner hulls, full Steiner trees and rectilinear Steiner minimal trees."""
