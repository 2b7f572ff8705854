<script lang="ts">
  import { page } from '$app/state'
  import ListAtUrl from '$lib/list/ListAtUrl.svelte'
  import { isInvite } from '$lib/navigation.js'
  import InvitePage from '$lib/share/InvitePage.svelte'

  const url = $derived(page.params.url ?? '')
</script>

{#if isInvite(page.url)}
  <InvitePage link={page.url.href} {url} />
{:else}
  {#key url}<ListAtUrl {url} />{/key}
{/if}
