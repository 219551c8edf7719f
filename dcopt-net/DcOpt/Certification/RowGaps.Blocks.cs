namespace DcOpt;

// A set on many blocks. Each is judged as a set of its own, so none borrows the scale of a larger one.
internal sealed partial class RowGaps
{
    private const double ProjectionRounding = 8 * Vec.Epsilon;

    private double[] projected = [], again = [];
    private (double Limit, double Step, double ShortStep)[] ofBlocks = [];

    private void MeasureBlocks(Coupling coupling, ReadOnlySpan<double> y, in Allowance allowance, ref Totals totals)
    {
        Span<double> c = coupling.Rows(values), trial = Work(ref shifted, c.Length), z = Work(ref nearest, c.Length);
        Span<double> inside = Work(ref projected, c.Length), back = Work(ref again, c.Length);
        int size = coupling.TiedRows, count = c.Length / size;
        Vec.Grow(ref ofBlocks, count);
        for (int b = 0; b < count; b++)
        {
            Range own = (b * size)..((b + 1) * size);
            int row = coupling.Offset + b * size;
            double multiplier = Vec.MaxAbs(y[own]);
            double limit = Limit(row, Vec.MaxAbs(c[own]), multiplier, allowance);
            double step = Step(coupling, row, multiplier, limit, allowance);
            ofBlocks[b] = (limit, step, Shortened(coupling, row, c[own], y[own], step));
            Vec.Step(c[own], ofBlocks[b].ShortStep, y[own], trial[own]);
        }

        coupling.Outer.Prox(c, 1, inside);
        coupling.Outer.Prox(trial, 1, z);

        // The short step of a nonconvex set hides an error in y, so y is tested again at the point reached.
        Vec.Subtract(trial, c, trial);
        Vec.AddScaled(1, z, trial);
        coupling.Outer.Prox(trial, 1, back);
        for (int b = 0; b < count; b++)
        {
            Range own = (b * size)..((b + 1) * size);
            var (limit, step, shortStep) = ofBlocks[b];
            double violation = Vec.MaxDistance(c[own], inside[own]), gap = Vec.MaxDistance(c[own], z[own]);
            double drift = Vec.MaxDistance(z[own], back[own]) - ProjectionRounding * Vec.MaxAbs(z[own]);
            gap = coupling.Outer.IsConvex ? gap : Math.Max(gap, step / shortStep * drift);
            double worth = gap * Vec.MaxAbs(y[own]);
            totals.Add(violation, worth, Certifier.Ratio(gap, limit), Certifier.Ratio(violation, limit));
        }
    }
}
