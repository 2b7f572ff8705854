<script lang="ts">
  import { eraseNotes } from '../device.svelte.js'
  import PhraseDialog from '../devices/PhraseDialog.svelte'
  import { getMe } from '../me.js'
  import Dialog from '../ui/Dialog.svelte'
  import Offer from '../ui/Offer.svelte'
  import Problem from '../ui/Problem.svelte'
  import { Task } from '../ui/task.svelte.js'

  const UNSYNCED =
    'Some changes exist only on this device, and would be lost. Go online and try again, or download backups first.'

  const me = getMe()
  /** Set while the question is open. */
  let task: Task | null = $state(null)
  let showsPhrase = $state(false)

  const signOut = (discard: boolean) =>
    task!.run(
      async () => {
        await me.identity.signOut({ discard })
        eraseNotes(me.did)
      },
      { unsynced: UNSYNCED },
    )
</script>

<section class="card stack">
  <h2>Sign out</h2>
  <p class="muted">
    Erases your lists from this device. Your other devices, and the people you share with, keep them.
  </p>
  <div><button class="button danger" onclick={() => (task = new Task())}>Sign out</button></div>
</section>

{#if task}
  <Dialog title="Sign out of this device?" onclose={() => (task = null)}>
    <p>To get your lists back you need a passkey, your recovery phrase, or another device that has them.</p>
    {#if me.hasLists && !me.hasSpareKey}
      <Offer
        class="problem"
        icon="alert"
        text="You seem to have none of these, so you would lose your lists for good."
      >
        <button class="button" onclick={() => (showsPhrase = true)}>Show recovery phrase</button>
      </Offer>
    {/if}
    {#if task.busy}<progress class="delayed" aria-label="Sending your last changes"></progress>{/if}
    <Problem text={task.error} />
    <!-- A second tap on the last button never discards. -->
    <div class="row end fill">
      {#if task.code === 'unsynced'}
        <button class="button danger" onclick={() => signOut(true)}>Lose them and sign out</button>
      {/if}
      <div class="row fill">
        <button class="button" disabled={task.busy} onclick={() => (task = null)}>Cancel</button>
        <button
          class={['button', !task.error && 'danger']}
          disabled={task.busy}
          onclick={() => signOut(false)}
        >
          {task.error ? 'Try again' : 'Erase and sign out'}
        </button>
      </div>
    </div>
  </Dialog>
{/if}

{#if showsPhrase}<PhraseDialog onclose={() => (showsPhrase = false)} />{/if}
