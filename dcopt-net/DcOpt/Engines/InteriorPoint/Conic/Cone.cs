namespace DcOpt;

/// <summary>
/// The Jordan algebra of the cone ‖v[1..]‖ ≤ v[0], and its scaling (Nesterov and Todd 1997; Vandenberghe 2010). A cone
/// of size 1 is a half-line.
/// </summary>
internal static class Cone
{
    /// <summary>The lesser eigenvalue, which is positive inside.</summary>
    public static double Margin(ReadOnlySpan<double> v) => v[0] - Vec.Norm(v[1..]);

    /// <summary>Writes w, and returns η, of the scaling W with Wz = W⁻¹s.</summary>
    public static double FindScaling(ReadOnlySpan<double> s, ReadOnlySpan<double> z, Span<double> w)
    {
        double ofS = Size(s), ofZ = Size(z);
        double twiceGamma = Math.Sqrt(2 * (1 + Vec.Dot(s, z) / (ofS * ofZ)));
        for (int k = 1; k < w.Length; k++)
            w[k] = (s[k] / ofS - z[k] / ofZ) / twiceGamma;
        w[0] = Math.Sqrt(1 + Vec.Dot(w[1..], w[1..]));
        return Math.Sqrt(ofS / ofZ);
    }

    /// <summary>Multiplies by W or its inverse the vector that has every so many entries of v.</summary>
    public static void Scale(ReadOnlySpan<double> w, double eta, bool inverse, Span<double> v, int stride = 1)
    {
        double sign = inverse ? -1 : 1, factor = inverse ? 1 / eta : eta, product = 0;
        for (int k = 1; k < w.Length; k++)
            product += sign * w[k] * v[k * stride];
        double along = sign * (v[0] + product / (1 + w[0]));
        v[0] = factor * (w[0] * v[0] + product);
        for (int k = 1; k < w.Length; k++)
            v[k * stride] = factor * (v[k * stride] + along * w[k]);
    }

    /// <summary>Overwrites a with the u for which λ∘u = target·e − a∘b.</summary>
    public static void Correction(ReadOnlySpan<double> lambda, double target, Span<double> a, ReadOnlySpan<double> b)
    {
        double head = target - Vec.Dot(a, b);
        for (int k = 1; k < a.Length; k++)
            a[k] = -(a[0] * b[k] + b[0] * a[k]);
        double size = Size(lambda);
        a[0] = (lambda[0] * head - Vec.Dot(lambda[1..], a[1..])) / (size * size);
        for (int k = 1; k < a.Length; k++)
            a[k] = (a[k] - a[0] * lambda[k]) / lambda[0];
    }

    /// <summary>The inverse of the longest step along d that keeps λ in the cone; at most 0 if all do.</summary>
    public static double Closeness(ReadOnlySpan<double> lambda, ReadOnlySpan<double> d)
    {
        double size = Size(lambda);
        double head = (lambda[0] * d[0] - Vec.Dot(lambda[1..], d[1..])) / size;
        double along = (head + d[0]) / (lambda[0] + size), squares = 0;
        for (int k = 1; k < d.Length; k++)
            squares += (d[k] - along * lambda[k]) * (d[k] - along * lambda[k]);
        return (Math.Sqrt(squares) - head) / size;
    }

    /// <summary>The root of the product of the two eigenvalues.</summary>
    private static double Size(ReadOnlySpan<double> v)
    {
        double norm = Vec.Norm(v[1..]);
        return Math.Sqrt((v[0] - norm) * (v[0] + norm));
    }
}
