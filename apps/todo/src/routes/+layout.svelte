<script lang="ts">
  import 'todomvc-app-css/index.css'
  import '$lib/styles/base.css'
  import '$lib/styles/controls.css'
  import '$lib/styles/todomvc.css'
  import { page } from '$app/state'
  import { isInvite, showLastList } from '$lib/navigation.js'
  import Shell from '$lib/shell/Shell.svelte'
  import Notice from '$lib/ui/Notice.svelte'
  import { untrack } from 'svelte'

  let { data, children } = $props()

  const did = $derived(data.identity?.did)
  /** Whose page this is. A change of person, here or in another tab, starts afresh at one of their own lists. */
  let shownFor = $state(untrack(() => did))

  async function follow(next: string) {
    if (!isInvite(page.url)) await showLastList(next)
    shownFor = next
  }

  $effect(() => {
    if (did && did !== shownFor) untrack(() => follow(did))
  })
</script>

{#if !data.identity}
  <main>
    <Notice icon="alert" title="Your lists could not be opened">
      <p>
        They are kept in this browser’s storage. If you have blocked cookies or site data, allow them here.
      </p>
      <small>{data.failure}</small>
      <button class="button" onclick={() => location.reload()}>Try again</button>
    </Notice>
  </main>
{:else if did === shownFor}
  {#key did}<Shell identity={data.identity}>{@render children()}</Shell>{/key}
{/if}

<style>
  main {
    padding: 0.75rem;
  }
</style>
