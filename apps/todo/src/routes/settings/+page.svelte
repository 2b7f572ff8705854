<script lang="ts">
  import NameField from '$lib/people/NameField.svelte'
  import Backups from '$lib/settings/Backups.svelte'
  import Devices from '$lib/settings/Devices.svelte'
  import Others from '$lib/settings/Others.svelte'
  import SignOut from '$lib/settings/SignOut.svelte'
  import SpareKeys from '$lib/settings/SpareKeys.svelte'
  import Page from '$lib/ui/Page.svelte'
</script>

<Page title="Settings">
  <section class="card stack">
    <h2>You</h2>
    <NameField />
  </section>
  <Others />
  <SpareKeys />
  <Devices />
  <Backups />
  <SignOut />
</Page>
