import { Feature } from '../base/feature.js'
import { LateProtocol } from '../sync/late-protocol.js'
import type { LinkHost } from '../sync/link.js'
import { ServerLink } from '../sync/server.js'
import type { PlainNetwork } from '../sync/stock/plain-network.js'
import type { Protocol, Wire } from '../sync/wire.js'

export const STOCK = new Feature('Automerge servers and peers', () => import('../sync/stock/index.js'))

/** A link to each of these servers, of whichever kind it turns out to be. */
export function serverLinks(urls: string[], host: LinkHost & { plain: PlainNetwork }): ServerLink[] {
  const stock = (wire: Wire): Protocol =>
    new LateProtocol(
      wire,
      STOCK.run(({ StockProtocol }) => new StockProtocol(wire, host)),
    )
  return urls.map((url) => new ServerLink(url, host, stock))
}
