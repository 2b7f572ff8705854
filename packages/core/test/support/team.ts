import { writePayload } from '../../src/base/payload.js'
import { didOf, spaceOf } from './network.js'

/** Someone's device, with the parts of a small team app open. */
export async function member(net, open, config?, client = net.device(config)) {
  const did = await didOf(client)
  const team = await open(client, did)
  const parts = {
    cards: team.collection('cards'),
    archive: team.collection('archive'),
    comments: team.collection('comments', { write: 'author' }),
    settings: team.doc('settings', { title: '' }, { write: 'admin' }),
  }
  await net.settle()
  return { client, did, team, ...parts }
}

/** The owner of a new workspace. */
export const founder = (net, config?) => member(net, (client) => client.createWorkspace(), config)

/** Someone to whom `by` grants a role. */
export const colleague = (net, by, role = 'writer', config?) =>
  member(
    net,
    async (client, did) => (await by.team.grant(did, role), client.workspaceFromUrl(by.team.url)),
    config,
  )

/** The next run of someone's device. */
export const reopened = async (net, { client, team: { url } }, changes?) =>
  member(net, (next) => next.workspaceFromUrl(url), null, await net.restart(client, changes))

/** Runs `edits` as a client does whose checks of the write rules have been taken out. */
export function unchecked(part, edits) {
  const { editor } = part.opening.bench
  editor.checkWritable = () => {}
  try {
    edits()
  } finally {
    delete editor.checkWritable
  }
  spaceOf(part).flushEdits()
}

/** Signs any payload as a member, under any grant that they have had. `sections` maps labels to records. */
export function forge({ team }, { sections = {}, records = [], under = spaceOf(team).membership.grants[0] }) {
  const { author, me } = spaceOf(team)
  const text = (list) => list.map((record) => JSON.stringify(record)).join()
  const changes = Object.entries(sections).map(([target, list]) => ({
    target,
    bytes: writePayload({ edits: 0, records: text(list), changes: [] }, 2),
  }))
  const plain = writePayload({ edits: 1, records: text(records), changes }, 2)
  return author.write({ under, plain, time: me.now(), edits: 1 })
}
