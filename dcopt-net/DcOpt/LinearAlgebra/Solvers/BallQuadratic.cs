namespace DcOpt;

/// <summary>
/// Maximises the convex ½yᵀQy + qᵀy over ‖y‖ ≤ 1 with one cut aᵀy ≥ b. The answer is the trust-region solution if
/// that passes the cut; otherwise the better of the one local non-global solution (Martínez 1994) and the
/// solution on the cut.
/// </summary>
internal sealed class BallQuadratic(int n)
{
    private readonly Decompositions algebra = new();
    private readonly double[] vectors = new double[n * n], values = new double[n], rotated = new double[n], scaled = new double[n];
    private readonly double[] normal = new double[n], pulled = new double[n], linear = new double[n], candidate = new double[n];

    /// <summary>On entry y is feasible; it is replaced by anything better.</summary>
    public void Maximise(ReadOnlySpan<double> Q, ReadOnlySpan<double> q, ReadOnlySpan<double> a, double b, Span<double> y)
    {
        Q.CopyTo(vectors);
        Rotate(q);
        Global(1);
        bool passes = Offer(Q, q, a, b, y);

        // In the hard case the mirror image is a global solution too.
        scaled[n - 1] = -scaled[n - 1];
        Offer(Q, q, a, b, y);
        if (passes)
            return;
        if (LocalNonGlobal())
            Offer(Q, q, a, b, y);
        double length = Vec.Norm(a), height = b / length;
        if (!(Math.Abs(height) <= 1))
            return;

        // On the cut y = height·normal + w with w ⟂ normal. Projecting Q leaves the normal as a direction of no gain.
        Vec.Scale(1 / length, a, normal);
        algebra.Multiply(Q, false, normal, false, n, 1, n, pulled);
        double along = Vec.Dot(pulled, normal), sink = Vec.MaxAbs(Q) + Vec.MaxAbs(q) + 1e-300;
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j < n; j++)
                vectors[i * n + j] = Q[i * n + j] - pulled[i] * normal[j] - normal[i] * pulled[j] + (along - sink) * normal[i] * normal[j];
        }

        Vec.Step(q, height, pulled, linear);
        Vec.AddScaled(-Vec.Dot(linear, normal), normal, linear);
        Rotate(linear);
        Global(n == 1 ? 0 : Math.Sqrt(1 - height * height));
        Offer(Q, q, a, double.NegativeInfinity, y, height);
    }

    private void Rotate(ReadOnlySpan<double> q)
    {
        algebra.SymmetricEigen(vectors, n, values);
        algebra.Multiply(vectors, false, q, false, n, 1, n, rotated);
    }

    /// <summary>Stationary points are yᵢ = qᵢ/(λ − dᵢ); the shift is λ minus the largest eigenvalue.</summary>
    private double NormAt(double shift)
    {
        for (int i = 0; i < n; i++)
            scaled[i] = rotated[i] == 0 ? 0 : rotated[i] / (shift + (values[n - 1] - values[i]));
        return Vec.Norm(scaled);
    }

    private void Global(double radius)
    {
        if (radius == 0)
        {
            scaled.AsSpan().Clear();
            return;
        }

        double norm = NormAt(Roots.OfDecreasing(new Secular(this, radius, 1), 0, Vec.Norm(rotated) / radius));
        double top = scaled[n - 1];
        scaled[n - 1] = Math.CopySign(Math.Sqrt(Math.Max(radius * radius - norm * norm + top * top, 0)), top);
    }

    /// <summary>Its multiplier lies between the two largest eigenvalues, where the norm is convex, at the root nearer the top.</summary>
    private bool LocalNonGlobal()
    {
        double low = n == 1 ? -2 * Math.Abs(rotated[0]) : values[n - 2] - values[n - 1], high = 0;
        for (int step = 0; step < 100; step++)
        {
            double left = low + (high - low) / 3, right = high - (high - low) / 3;
            (low, high) = NormAt(left) < NormAt(right) ? (low, right) : (left, high);
        }

        if (rotated[n - 1] == 0 || !(NormAt(low) <= 1))
            return false;
        Vec.Scale(1 / NormAt(Roots.OfDecreasing(new Secular(this, 1, -1), low, 0)), scaled);
        return true;
    }

    /// <summary>Takes the point in <see cref="scaled"/> if it passes the cut and is better; returns whether it passes.</summary>
    private bool Offer(ReadOnlySpan<double> Q, ReadOnlySpan<double> q, ReadOnlySpan<double> a, double b, Span<double> y, double height = 0)
    {
        algebra.Multiply(vectors, true, scaled, false, n, 1, n, candidate);
        if (height != 0)
            Vec.AddScaled(height, normal, candidate);
        bool passes = Vec.Dot(a, candidate) >= b;
        if (passes && Objective(Q, q, candidate) > Objective(Q, q, y))
            candidate.CopyTo(y);
        return passes;
    }

    private double Objective(ReadOnlySpan<double> Q, ReadOnlySpan<double> q, ReadOnlySpan<double> y)
    {
        double value = Vec.Dot(q, y);
        for (int i = 0; i < n; i++)
            value += y[i] * Vec.Dot(Q.Slice(i * n, n), y) / 2;
        return value;
    }

    private readonly struct Secular(BallQuadratic owner, double radius, double sign) : IScalarFunction
    {
        public double At(double t) => sign * (1 / radius - 1 / owner.NormAt(t));
    }
}
