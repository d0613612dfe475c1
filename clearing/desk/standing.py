from clearing.desk.event_statuses import EventStatus as EventStatus  # ALIAS
from clearing.desk.event_statuses import EventStatuses  # ALIAS

Standing = EventStatuses  # ALIAS
