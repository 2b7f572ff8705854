// Uses everything that goes through automerge-repo, and gives what it saw.
import { Counter, createClient } from '@kith/core'

const until = (source, holds) => new Promise((resolve) => source.subscribe(() => holds() && resolve()))

/** `Automerge` is the app's own copy, if it imports that. */
export async function story(sync, stock, Automerge) {
  const [ada, bob, cat, dan] = [sync, sync, stock, stock].map((sync, index) =>
    createClient({ sync, name: `client-${index}`, storage: false }),
  )
  try {
    const note = ada.createDoc({ text: 'one', count: new Counter(1) })
    await note.whenReady()
    const theirs = bob.docFromUrl((await bob.acceptInvite(await note.inviteLink('writer'))).docUrl)
    await theirs.whenReady()
    const patches = []
    theirs.handle.on('change', (event) => patches.push(...event.patches.map(({ path }) => path[0])))
    const before = note.handle.heads()
    note.handle.change((draft) => {
      draft.count.increment(1)
      if (Automerge) Automerge.splice(draft, ['text'], 3, 0, ' two')
      else draft.text = 'one two'
    })
    await until(theirs, () => theirs.data.text === 'one two')

    const made = cat.getRepo().create({ list: ['repo'] })
    const plain = cat.docFromUrl(made.url)
    await plain.whenReady()
    plain.change((draft) => draft.list.push('Kith'))
    await plain.whenSynced()
    const found = dan.docFromUrl(made.url)
    await found.whenSynced()

    return {
      handle: [theirs.handle.doc().text, theirs.handle.doc().count.value],
      patches: [...new Set(patches)].sort(),
      earlier: note.handle.view(before).doc().text,
      plain: [found.data.list, found.history().length],
    }
  } finally {
    await Promise.all([ada, bob, cat, dan].map((client) => client.close()))
  }
}
