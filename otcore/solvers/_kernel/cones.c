/* The algebra of the cones, after Vandenberghe, "The CVXOPT linear and quadratic cone program solvers" (2010). */
#include "program.h"

static inline double body_dot(const double *a, const double *b, int size) {
    return size == 3 ? a[1] * b[1] + a[2] * b[2] : dot(a + 1, b + 1, size - 1);
}

static inline double determinant(const double *v, int size) {
    return (v[0] - v[1]) * (v[0] + v[1]) - (size == 3 ? v[2] * v[2] : dot(v + 2, v + 2, size - 2));
}

/* False if rounding has put the iterate on a cone's boundary. */
bool set_scaling(Program *p) {
    EACH(i, p->linear) {
        p->axis[i] = sqrt(p->z[i] / p->s[i]);
        p->middle[i] = p->axis[i] * p->s[i];
    }
    EACH(c, p->cones) {
        int first = p->cone[c].first, size = p->cone[c].size;
        const double *s = p->s + first, *z = p->z + first;
        double *axis = p->axis + first, *middle = p->middle + first;
        double s_size = sqrt(determinant(s, size)), z_size = sqrt(determinant(z, size));
        if (!(s_size > 0 && z_size > 0)) return false;
        double per_s = 1 / s_size, per_z = 1 / z_size, size_of_middle = sqrt(s_size * z_size);
        double bend = sqrt((1 + (s[0] * z[0] + body_dot(s, z, size)) * per_s * per_z) / 2), half = 0.5 / bend;
        double s0 = s[0] * per_s, z0 = z[0] * per_z, blend = size_of_middle / (s0 + z0 + 2 * bend);
        double of_s = (bend + z0) * per_s * blend, of_z = (bend + s0) * per_z * blend;
        axis[0] = (s0 + z0) * half;
        middle[0] = bend * size_of_middle;
        for (int i = 1; i < size; i++) {
            axis[i] = (s[i] * per_s - z[i] * per_z) * half;
            middle[i] = of_s * s[i] + of_z * z[i];
        }
        p->shrink[c] = size_of_middle * per_s;
    }
    return true;
}

/* to = W⁻¹·from on one cone. Both point at its first row, and may be the same. */
static inline void unscale_cone(const Program *p, int cone, const double *from, double *to) {
    int size = p->cone[cone].size;
    const double *axis = p->axis + p->cone[cone].first;
    double shrink = p->shrink[cone], along = body_dot(axis, from, size), turn = along / (1 + axis[0]) - from[0];
    to[0] = shrink * (axis[0] * from[0] - along);
    for (int i = 1; i < size; i++) to[i] = shrink * (from[i] + turn * axis[i]);
}

void unscale(const Program *p, const double *from, double *to) {
    EACH(i, p->linear) to[i] = p->axis[i] * from[i];
    EACH(c, p->cones) unscale_cone(p, c, from + p->cone[c].first, to + p->cone[c].first);
}

/* Mehrotra's aim for the sum of the scaled steps: middle∘aim = centre·e − middle∘middle − curvature·ds∘dz. */
void set_aim(Program *p, double centre, double curvature) {
    EACH(i, p->linear)
        p->aim[i] = (centre - curvature * p->ds_scaled[i] * p->dz_scaled[i]) / p->middle[i] - p->middle[i];
    EACH(c, p->cones) {
        int first = p->cone[c].first, size = p->cone[c].size;
        const double *ds = p->ds_scaled + first, *dz = p->dz_scaled + first, *middle = p->middle + first;
        double *aim = p->aim + first, per_head = 1 / middle[0];
        aim[0] = centre * p->cone[c].weight - curvature * (ds[0] * dz[0] + body_dot(ds, dz, size));
        for (int i = 1; i < size; i++) aim[i] = -curvature * (ds[0] * dz[i] + dz[0] * ds[i]);
        double head = (middle[0] * aim[0] - body_dot(middle, aim, size)) / determinant(middle, size);
        aim[0] = head - middle[0];
        for (int i = 1; i < size; i++) aim[i] = (aim[i] - head * middle[i]) * per_head - middle[i];
    }
}

/* The longest multiple of the step `scaled` that keeps `middle` in the cones. */
double longest_step(const Program *p, const double *scaled) {
    double rate = 1e-3;
    EACH(i, p->linear) rate = greater(rate, -scaled[i] / p->middle[i]);
    EACH(c, p->cones) {
        int size = p->cone[c].size;
        const double *middle = p->middle + p->cone[c].first, *step = scaled + p->cone[c].first;
        double now = determinant(middle, size), slope = middle[0] * step[0] - body_dot(middle, step, size);
        rate = greater(rate, (sqrt(greater(slope * slope - now * determinant(step, size), 0)) - slope) / now);
    }
    return 1 / rate;
}

/* Put s just inside the cones, near the rows' values at x, and z on the central path with the gap `each` a weight.
 * On entry z holds, for each linear row and each cone's a, the multiplier to expect if it binds. */
void start_inside(Program *p, double each) {
    EACH(i, p->linear) {
        p->s[i] = greater(p->s[i], each / p->z[i]);
        p->z[i] = each / p->s[i];
    }
    EACH(c, p->cones) {
        int size = p->cone[c].size;
        double *s = p->s + p->cone[c].first, *z = p->z + p->cone[c].first;
        double body = dot(s + 2, s + 2, size - 2) / 4, own = each * p->cone[c].weight, least = own / (2 * z[0]);
        double b = greater((s[0] - s[1]) / 2, least), spare = greater((s[0] + s[1]) / 2 - body / b, least);
        s[0] = body / b + spare + b;
        s[1] = body / b + spare - b;
        EACH(i, size) z[i] = (i ? -s[i] : s[i]) * own / (4 * spare * b);
    }
}
