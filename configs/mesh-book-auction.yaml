# Chapter 4 at the book's largest size.
model: mesh-auction
routers: 20
side: 400
bands: 5
sessions: 12
