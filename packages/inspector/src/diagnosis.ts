import type { ClientFacts, RouteFacts, SpaceRow, SyncFacts } from '@kith/core/inspection'
import { counted, nameOfLink } from './words.js'

/** How worrying something is. */
export type Tone = 'good' | 'plain' | 'warn' | 'bad'

/** One sentence about why a space has, or has not, synced. */
export type Finding = readonly [tone: Tone, text: string]

function ofRoute(route: RouteFacts, isStill: boolean): Finding | null {
  const { link, reach, lacking, refused } = route
  const name = route.peer ?? nameOfLink(link)
  const entries = counted(lacking, 'entry', 'entries')
  const fault = link.error ?? route.error
  if (reach === null) return ['warn', `The sharePolicy function has not answered for ${name}.`]
  if (reach === 'none') return null
  if (fault) return ['bad', `${name}: ${fault.message}`]
  if (link.phase !== 'connected') {
    const owed = reach === 'send' && lacking > 0 ? `It lacks ${entries}.` : 'News from it cannot arrive.'
    return ['warn', `${name} is ${link.phase === 'offline' ? 'offline' : 'not connected yet'}. ${owed}`]
  }
  if (refused > 0) return ['bad', `${name} has refused ${counted(refused, 'entry', 'entries')}. See Void.`]
  if (route.denial) return ['bad', `${name} does not serve this space. ${route.denial.message}`]
  if (route.declined) return ['warn', `${name} does not want this space.`]
  if (reach === 'ask') return null
  if (lacking > 0)
    return ['warn', isStill ? `${name} lacked ${entries} when last heard.` : `Sending ${entries} to ${name}.`]
  if (isStill) return ['good', `${name} has all that this device has.`]
  if (!route.heard) return ['warn', `${name} has not answered about this space yet.`]
  if (!route.caughtUp) return ['warn', `Downloading from ${name}: ${Math.floor(100 * route.progress)}%.`]
  return ['good', `In sync with ${name}.`]
}

function ofPolicy({ sharePolicy, links }: ClientFacts, { leaves, routes }: SyncFacts): Finding | null {
  if (links.every(({ kind }) => kind === 'tabs'))
    return [
      leaves ? 'warn' : 'plain',
      'No server is set, so nothing leaves this device. Pass `sync` to init().',
    ]
  if (routes.length === 0) return ['plain', 'No peer is connected, or none has this space open.']
  if (leaves || routes.some(({ reach }) => reach === null)) return null
  if (sharePolicy === 'function')
    return ['plain', 'The sharePolicy function keeps this space on this device.']
  return ['plain', 'This space is private, so it stays on this device. Share it, or set `backup: true`.']
}

/** What stands between a space and being in sync, the worst first. */
export function diagnose(client: ClientFacts, row: SpaceRow, sync: SyncFacts, isStill: boolean): Finding[] {
  const { queued, unplaced, privateCopy } = sync
  const found = [ofPolicy(client, sync), ...sync.routes.map((route) => ofRoute(route, isStill))]
  const { error } = row
  if (error && !found.some((one) => one?.[1].includes(error.message)))
    found.push(['bad', `${error.message} (${error.code})`])
  if (queued > 0)
    found.push(['warn', `Waiting in memory until the data has loaded: ${counted(queued, 'write')}.`])
  if (sync.isWithheld)
    found.push(['warn', 'Uploads wait until a removal, or the closing of an invite, is done.'])
  if (unplaced > 0)
    found.push([
      'warn',
      `Arrived without a parent, a grant or a good signature: ${counted(unplaced, 'entry', 'entries')}.`,
    ])
  if (privateCopy) found.push(['warn', 'Edits that were voided or refused are kept in a private copy.'])
  const order: Tone[] = ['bad', 'warn', 'plain', 'good']
  return found.filter((one) => one !== null).sort(([a], [b]) => order.indexOf(a) - order.indexOf(b))
}
