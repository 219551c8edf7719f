namespace DcOpt;

/// <summary>
/// Maximises the convex ½yᵀQy + qᵀy over ‖y‖ ≤ 1 with one cut aᵀy ≥ b. The answer is the trust-region solution if
/// that passes the cut; otherwise the better of the one local non-global solution (Martínez 1994) and the
/// solution on the cut.
/// </summary>
internal sealed class BallQuadratic(int n)
{
    // Steps of the ternary search for the least norm between two eigenvalues; each keeps two thirds.
    private const int TernarySteps = 100;

    // Keeps the curvature along the normal of the cut below zero when Q and q vanish.
    private const double LeastNormalCurvature = 1e-300;

    private readonly Decompositions algebra = new();

    // The eigenvectors, one in each row, and the eigenvalues of the quadratic at hand.
    private readonly double[] vectors = new double[n * n];
    private readonly double[] values = new double[n];

    // Its linear term and a stationary point, both in the basis of the eigenvectors.
    private readonly double[] rotatedLinear = new double[n];
    private readonly double[] rotatedPoint = new double[n];

    // The unit normal of the cut, its product with Q, and the linear term on the cut.
    private readonly double[] normal = new double[n];
    private readonly double[] normalImage = new double[n];
    private readonly double[] linearOnCut = new double[n];
    private readonly double[] candidate = new double[n];

    /// <summary>On entry y is feasible; it is replaced by anything better.</summary>
    public void Maximise(
        ReadOnlySpan<double> Q, ReadOnlySpan<double> q, ReadOnlySpan<double> a, double b, Span<double> y)
    {
        Q.CopyTo(vectors);
        Diagonalise(q);
        FindGlobalMaximum(1);
        bool passes = Offer(Q, q, a, b, y);

        // In the hard case the mirror image is a global solution too.
        rotatedPoint[n - 1] = -rotatedPoint[n - 1];
        Offer(Q, q, a, b, y);
        if (passes)
            return;
        if (TryFindLocalMaximum())
            Offer(Q, q, a, b, y);
        double length = Vec.Norm(a);
        double height = b / length;
        if (!(Math.Abs(height) <= 1))
            return;

        Vec.Scale(1 / length, a, normal);
        RestrictToCut(Q, q, height);
        FindGlobalMaximum(n == 1 ? 0 : Math.Sqrt(1 - height * height));
        Offer(Q, q, a, double.NegativeInfinity, y, height);
    }

    /// <summary>
    /// On the cut y = height·normal + w with w ⟂ normal. Q is projected onto that plane, and given negative curvature
    /// along the normal so that no solution leaves it.
    /// </summary>
    private void RestrictToCut(ReadOnlySpan<double> Q, ReadOnlySpan<double> q, double height)
    {
        algebra.Multiply(Q, false, normal, false, n, 1, n, normalImage);
        double oldCurvature = Vec.Dot(normalImage, normal);
        double newCurvature = -(Vec.MaxAbs(Q) + Vec.MaxAbs(q) + LeastNormalCurvature);
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j < n; j++)
            {
                double projected = Q[i * n + j] - normalImage[i] * normal[j] - normal[i] * normalImage[j];
                vectors[i * n + j] = projected + (oldCurvature + newCurvature) * normal[i] * normal[j];
            }
        }

        Vec.Step(q, height, normalImage, linearOnCut);
        Vec.AddScaled(-Vec.Dot(linearOnCut, normal), normal, linearOnCut);
        Diagonalise(linearOnCut);
    }

    private void Diagonalise(ReadOnlySpan<double> q)
    {
        algebra.SymmetricEigen(vectors, n, values);
        algebra.Multiply(vectors, false, q, false, n, 1, n, rotatedLinear);
    }

    /// <summary>Stationary points are yᵢ = qᵢ/(λ − dᵢ); the shift is λ minus the largest eigenvalue.</summary>
    private double NormAt(double shift)
    {
        for (int i = 0; i < n; i++)
            rotatedPoint[i] = rotatedLinear[i] == 0 ? 0 : rotatedLinear[i] / (shift + (values[n - 1] - values[i]));
        return Vec.Norm(rotatedPoint);
    }

    /// <summary>The trust-region solution. In the hard case the top eigenvector makes up the radius.</summary>
    private void FindGlobalMaximum(double radius)
    {
        if (radius == 0)
        {
            rotatedPoint.AsSpan().Clear();
            return;
        }

        var secular = new Secular(this, radius, 1);
        double norm = NormAt(Roots.OfDecreasing(secular, 0, Vec.Norm(rotatedLinear) / radius));
        double top = rotatedPoint[n - 1];
        double squaredTop = Math.Max(radius * radius - norm * norm + top * top, 0);
        rotatedPoint[n - 1] = Math.CopySign(Math.Sqrt(squaredTop), top);
    }

    /// <summary>
    /// The local maximum that is not global. Its multiplier lies between the two largest eigenvalues, where the norm
    /// is convex, at the root nearer the top.
    /// </summary>
    private bool TryFindLocalMaximum()
    {
        double low = n == 1 ? -2 * Math.Abs(rotatedLinear[0]) : values[n - 2] - values[n - 1];
        double high = 0;
        for (int step = 0; step < TernarySteps; step++)
        {
            double left = low + (high - low) / 3;
            double right = high - (high - low) / 3;
            (low, high) = NormAt(left) < NormAt(right) ? (low, right) : (left, high);
        }

        if (rotatedLinear[n - 1] == 0 || !(NormAt(low) <= 1))
            return false;
        Vec.Scale(1 / NormAt(Roots.OfDecreasing(new Secular(this, 1, -1), low, 0)), rotatedPoint);
        return true;
    }

    /// <summary>Takes the stationary point if it passes the cut and is better; returns whether it passes.</summary>
    private bool Offer(
        ReadOnlySpan<double> Q, ReadOnlySpan<double> q, ReadOnlySpan<double> a, double b,
        Span<double> y, double height = 0)
    {
        algebra.Multiply(vectors, true, rotatedPoint, false, n, 1, n, candidate);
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

    /// <summary>The secular equation 1/radius = 1/‖y‖, with the sign that makes it decrease.</summary>
    private readonly struct Secular(BallQuadratic owner, double radius, double sign) : IScalarFunction
    {
        public double At(double t) => sign * (1 / radius - 1 / owner.NormAt(t));
    }
}
