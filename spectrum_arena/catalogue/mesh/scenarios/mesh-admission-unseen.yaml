model: mesh-admission-unseen
description: A provider admits some of 48 sessions, on a network it has never seen
