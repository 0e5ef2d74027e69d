from django import template

from webapp.reports.headline import group_conclusion, study_headline, version_headline

register = template.Library()
register.filter(study_headline)
register.filter(version_headline)
register.filter(group_conclusion)
