import { KithError } from '@kith/auth'
import type { Channel } from '../space/port.js'
import type { Route } from './route.js'
import type { Protocol, Wire } from './wire.js'

/** A protocol whose code is still on its way. It keeps the server's frames until that has come. */
export class LateProtocol implements Protocol {
  #protocol: Protocol | null = null
  #frames: Uint8Array[] | null = []

  constructor(wire: Wire, coming: Promise<Protocol>) {
    const start = (protocol: Protocol): void => {
      if (this.#frames) this.#protocol = protocol
      for (const frame of this.#frames?.splice(0) ?? []) protocol.receive(frame)
    }
    coming.then(start).catch((error: unknown) => wire.drop(error instanceof KithError ? error : undefined))
  }

  receive(frame: Uint8Array): void {
    if (this.#protocol) this.#protocol.receive(frame)
    else this.#frames?.push(frame)
  }

  carry(route: Route): Channel {
    return this.#protocol!.carry(route)
  }

  probe(): void {
    this.#protocol!.probe()
  }

  nudge(): void {
    this.#protocol!.nudge()
  }

  end(): void {
    this.#frames = null
    this.#protocol?.end()
  }
}
