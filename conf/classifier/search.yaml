# The published search among forests, support-vector machines and nearest neighbours (slow).
name: search
