"""The operator's work: enrolment, the list of devices, backups and exports."""
