from django import template

from webapp.reports.headline import study_headline, version_headline

register = template.Library()
register.filter(study_headline)
register.filter(version_headline)
