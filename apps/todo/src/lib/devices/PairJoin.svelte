<!-- @component Pairing, on the new device. Nothing changes here until the person agrees. -->
<script lang="ts">
  import { resolve } from '$app/paths'
  import type { PairingJoin } from '@kith/svelte'
  import { onMount } from 'svelte'
  import { getMe } from '../me.js'
  import { showLastList } from '../navigation.js'
  import { nameIn, standInName } from '../people/stand-in.js'
  import Notice from '../ui/Notice.svelte'
  import { Task } from '../ui/task.svelte.js'
  import PutAway from './PutAway.svelte'
  import { switchBy } from './switching.svelte.js'
  import { JOINING } from './wording.js'

  let { link }: { link: string } = $props()

  const me = getMe()
  const task = new Task()
  const leaving = new AbortController()
  let join: PairingJoin | undefined = $state.raw()
  let hasAgreed = $state(false)

  async function pair() {
    const started = await me.identity.join(link, { signal: leaving.signal })
    if (started.did === me.did || leaving.signal.aborted) {
      started.cancel()
      throw new Error('This device has those lists already. Open the link on the new device.')
    }
    join = started
    await switchBy(me, () => started.done, { provesSpareKey: true })
  }

  function agree() {
    hasAgreed = true
    // `done` tells of any failure.
    join!.confirm().catch(() => {})
  }

  onMount(() => {
    task.run(pair, JOINING)
    return () => {
      // Success also ends this page, and the other device has yet to hear of it.
      if (me.identity.did === join?.did) return
      leaving.abort()
      join?.cancel()
    }
  })
</script>

{#snippet cancel()}<button class="button" onclick={() => showLastList(me.did)}>Cancel</button>{/snippet}

{#if task.error}
  <Notice icon="alert" title="The devices were not paired">
    <p>{task.error}</p>
    <a class="button" href={resolve('/')}>Go to my to-dos</a>
  </Notice>
{:else if !join}
  <Notice icon="link" title="Finding your other device">
    <progress aria-label="Waiting"></progress>
    <p class="muted">Keep the app open there.</p>
    {@render cancel()}
  </Notice>
{:else if !hasAgreed}
  <Notice icon="link" title="Use this device as {nameIn(join.profile) || standInName(join.did)}?">
    <p>Go on only if the QR code or link came from a device of your own.</p>
    {#if me.hasLists}<PutAway />{/if}
    <div class="row centred">
      {@render cancel()}
      <button class="button primary" onclick={agree}>Continue</button>
    </div>
  </Notice>
{:else}
  <Notice icon="link" title="Type this code on your other device">
    <p class="pairing-code">{join.code.slice(0, 3)} {join.code.slice(3)}</p>
    {@render cancel()}
  </Notice>
{/if}

<style>
  .pairing-code {
    font-size: 2.5rem;
    font-weight: 650;
    font-variant-numeric: tabular-nums;
    letter-spacing: 0.08em;
  }
</style>
