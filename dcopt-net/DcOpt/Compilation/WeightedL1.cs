using System.Numerics;

namespace DcOpt;

/// <summary>Σ wⱼ|xⱼ|, the ℓ1 norms of a <see cref="ProxPart"/> added up. The default value is no norm at all.</summary>
internal readonly struct WeightedL1
{
    // Stands for an entry that was thresholded to zero, where only its place and sign matter. Its square is not zero.
    private const double TinyEntry = 1e-150;

    private readonly Values? weights;

    private WeightedL1(Values weights) => this.weights = weights;

    public bool IsAbsent => weights is null;

    /// <summary>Whether all entries have the same weight.</summary>
    public bool IsUniform => weights is null || weights.IsScalar;

    public Values Weights => weights ?? 0;

    /// <summary>wⱼ.</summary>
    public double this[int j] => weights is null ? 0 : weights[j];

    /// <summary>The weights from entry j on, as many as fill a register.</summary>
    public Vector<double> VectorAt(int j) => IsUniform ? new(this[0]) : new(weights!.Span[j..]);

    /// <summary>This norm plus a multiple of the one with the other weights.</summary>
    public WeightedL1 Plus(double factor, Values other, int size)
    {
        if (IsUniform && other.IsScalar)
            return new(new Values(this[0] + factor * other[0]));
        var sums = new double[size];
        for (int j = 0; j < size; j++)
            sums[j] = this[j] + factor * other[j];
        return new(new Values(sums));
    }

    /// <summary>The same norm as a function of u, where x = units ∘ u.</summary>
    public WeightedL1 InUnits(double[] units)
    {
        if (weights is null)
            return this;
        var scaled = new double[units.Length];
        for (int j = 0; j < units.Length; j++)
            scaled[j] = units[j] * weights[j];
        return new(new Values(scaled));
    }

    /// <summary>sum + the norm of x.</summary>
    public double AddValue(double sum, ReadOnlySpan<double> x)
    {
        if (weights is null)
            return sum;
        if (weights.IsScalar)
            return sum + weights[0] * Vec.SumAbs(x);
        for (int j = 0; j < x.Length; j++)
            sum += weights[j] * Math.Abs(x[j]);
        return sum;
    }

    /// <summary>Soft thresholding of one entry.</summary>
    public double ProxAt(int j, double v, double step) => weights is null ? v : Vec.Shrink(v, step * weights[j]);

    /// <summary>Soft thresholding.</summary>
    public void Prox(ReadOnlySpan<double> v, double step, Span<double> u)
    {
        if (weights is null)
            v.CopyTo(u);
        else
            L1.Shrink(v, step, weights, u);
    }

    /// <summary>Whether the prox of a term plus the norm is <see cref="ProxBefore"/> and then the term's own.</summary>
    public static bool SharesProxWith(Term? term) =>
        term is null || term.Is(Traits.SignFree) || term.Is(Traits.NonNegative);

    /// <summary>Writes the point at which the prox of the core, in the box, is that of the core and the norm.</summary>
    public void ProxBefore(Term core, Limits? box, ReadOnlySpan<double> v, double step, Span<double> u)
    {
        // Where nothing can be negative the norm is linear.
        if (core.Is(Traits.NonNegative))
        {
            for (int j = 0; j < u.Length; j++)
                u[j] = v[j] - step * weights![j];
            return;
        }

        Prox(v, step, u);
        if (!core.Is(Traits.Shrinking))
            KeepNearestSurvivor(box, v, step, u);
    }

    /// <summary>If no entry survives in the box, a set without zero must still learn which came nearest.</summary>
    private void KeepNearestSurvivor(Limits? box, ReadOnlySpan<double> v, double step, Span<double> u)
    {
        var best = (Margin: double.NegativeInfinity, Index: 0, Sign: 0.0);
        for (int j = 0; j < u.Length; j++)
        {
            if (Limits.Clip(box, j, u[j]) != 0)
                return;
            var (lower, upper) = Limits.At(box, j);
            double sign = upper > 0 && (v[j] >= 0 || lower == 0) ? 1 : -1;
            double margin = sign * v[j] - step * this[j];
            if (lower < upper && margin > best.Margin)
                best = (margin, j, sign);
        }

        u[best.Index] = TinyEntry * best.Sign;
    }
}
