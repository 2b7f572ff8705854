import { device, join, ready, relay } from './devices.js'

/** Two people who share a space through a relay. `open` makes it on the first one's client. */
export async function pair(open, role = 'writer') {
  const { url: sync } = await relay()
  const clients = [device({ sync }), device({ sync })]
  const a = await ready(open(clients[0]))
  const b = await join(a, clients[1], role)
  return { a, b, clients, sync, ...meeting(clients, [a, b]) }
}

/** `apart` takes some clients offline; `meet` brings them back, and waits until each has all the others' edits. */
export function meeting(clients, spaces) {
  const apart = () => clients.forEach((client) => client.disconnect())
  async function meet() {
    for (let round = 0; round < 2; round++) {
      // A new connection is caught up only once it has all that the relay has.
      apart()
      for (const client of clients) client.connect()
      await Promise.all(spaces.map((space) => space.whenSynced()))
    }
  }
  return { apart, meet }
}

/** The workbench behind a document or collection. */
export const benchOf = (space) => space.opening.bench
