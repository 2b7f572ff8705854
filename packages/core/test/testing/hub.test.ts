import { hello, readRelayMessage, START, writeClientMessage, type RelayMessage } from '@kith/log'
import { expect, it } from 'vitest'
import { Author } from '../../../relay/test/author.js'
import { Hub } from '../../src/testing/hub.js'

/** Someone who follows a space at a hub. `told` takes what they have been sent since it was last called. */
function follow(hub: Hub, { identity, space }: Author) {
  const inbox: RelayMessage[] = []
  const far = hub.answer({ reply: (frame) => inbox.push(readRelayMessage(frame)) }, Date.now)
  const send = (message) => far.receive(writeClientMessage(message))
  far.receive(new Uint8Array())
  send(hello(identity, new Uint8Array(32), 'ws://network.invalid'))
  send({ type: 'open', spaces: [{ space, cursor: START }] })
  return {
    push: (entries) => send({ type: 'push', request: 1, space, entries: entries.map(({ bytes }) => bytes) }),
    told: () => inbox.splice(0),
  }
}

it('a denial is sent again when its entries change but are as many, and only then', () => {
  const hub = new Hub({ judges: true, now: Date.now, jumble: (entries) => [entries] })
  const owner = Author.create()
  const [writer] = owner.grant('writer')
  const [admin] = owner.grant('admin')
  const past = owner.entries
  const denial = (ending) => ({
    type: 'denied',
    code: 'revoked',
    entries: [...past, ending].map(({ bytes }) => bytes),
  })
  const [host, guest] = [follow(hub, owner), follow(hub, writer)]
  host.push(past)
  guest.told()

  const first = admin.revoke(writer)
  follow(hub, admin).push([first])
  expect(guest.told()).toMatchObject([denial(first)])

  // The owner has not seen the admin's revocation, so this one voids it and takes its place.
  const second = owner.act({ type: 'revoke', grants: [admin.under.id, writer.under.id], cut: [] })
  host.push([second])
  expect(guest.told()).toMatchObject([denial(second)])

  host.push([owner.grant('reader')[1]])
  hub.review()
  expect(guest.told()).toEqual([])
})
