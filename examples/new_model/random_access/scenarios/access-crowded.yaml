model: access
description: Four radios pick among four channels
radios: 4
channels: 4
