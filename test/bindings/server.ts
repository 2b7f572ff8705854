// What a binding does with its framework's server build, and no DOM.
import * as core from '@kith/core'
import type { Binding } from '@kith/core/binding'
import { expect, onTestFinished, test, vi } from 'vitest'

/** `render` runs its argument as a component that is rendered on a server. */
export function rendersOnServer(kith: Binding, render: (setup: () => void) => void): void {
  test('everything can be called, and nothing loads, connects or has an identity', async () => {
    const openSocket = vi.fn()
    const compile = vi.spyOn(WebAssembly, 'Module')
    const client = kith.init({ sync: 'ws://127.0.0.1:1', platform: { openSocket } })
    onTestFinished(() => client.close())
    const note = kith.doc(() => 'note', { n: 1 })
    const list = kith.collection<{ n: number }>('list')
    note.change((draft) => draft.n++)
    list.add({ n: 1 })
    await Promise.all([note.whenReady(), list.whenSynced(), note.flush()])
    const heard: unknown[] = []
    const query = kith.query(list).where(({ n }) => n > 0)
    note.subscribe((data) => heard.push(data))()
    query.limit(1).subscribe((items) => heard.push(items))()
    expect(heard).toEqual([{ n: 1 }, []])
    expect([note.status.state, note.url, kith.createDoc({}).url]).toEqual(['loading', null, null])
    expect([note.history(), note.presence({}).peers, note.canUndo]).toEqual([[], [], false])
    const team = kith.workspace(() => 'team')
    expect([team.parts, team.collection(() => 'c').items, team.doc('d', { n: 2 }).data]).toEqual([
      [],
      [],
      { n: 2 },
    ])
    expect([(await kith.identity()).did, kith.currentIdentity()]).toEqual(['', null])
    expect(openSocket).not.toHaveBeenCalled()
    expect(compile).not.toHaveBeenCalled()
  })

  test("a page needs no init, and never shows what core's default client holds", async () => {
    const own = core.init({ storage: false })
    onTestFinished(() => own.close())
    const secret = core.doc('note', { n: 0 })
    secret.set({ n: 42 })
    await secret.flush()
    const shown: unknown[] = []
    render(() => shown.push(kith.doc('note', { n: 0 }).data))
    expect(shown).toEqual([{ n: 0 }])
  })

  test('createClient is inert in a component, and real in a script', async () => {
    const inert: boolean[] = []
    render(() => inert.push(kith.createClient().getConfig().ssr))
    expect(inert).toEqual([true])
    const client = kith.createClient()
    onTestFinished(() => client.close())
    const list = client.collection<{ n: number }>('list')
    await list.whenReady()
    const query = client.query(list).where(({ n }) => n > 0)
    list.add({ n: 1 })
    expect(query.items).toMatchObject([{ n: 1 }])
  })

  test('init is real with ssr: false', async () => {
    const client = kith.init({ ssr: false })
    onTestFinished(() => client.close())
    const note = kith.doc('note', { n: 0 })
    await note.whenReady()
    expect(note.status.ready).toBe(true)
  })
}
