namespace DcOpt;

/// <summary>‖a‖ ≤ t in each block (t, a).</summary>
internal sealed class NormCones(int width) : BlockSet(width)
{
    internal override Traits Traits => Traits.ConvexSet;

    /// <summary>The projection on one cone.</summary>
    public static void ProjectOnCone(ReadOnlySpan<double> v, Span<double> u)
    {
        double norm = Vec.Norm(v[1..]);
        if (norm <= v[0])
            v.CopyTo(u);
        else
            ProjectOnSurface(v, norm, u);
    }

    /// <summary>The projection on t = ‖a‖, given the norm of a. From the axis all rays are equally near.</summary>
    public static void ProjectOnSurface(ReadOnlySpan<double> v, double norm, Span<double> u)
    {
        double height = Math.Max(v[0] + norm, 0) / 2;
        for (int j = 1; j < v.Length; j++)
            u[j] = height == 0 || norm == 0 ? 0 : height * (v[j] / norm);
        if (norm == 0 && height > 0)
            u[1] = height;
        u[0] = height;
    }

    private protected override void ProjectBlock(ReadOnlySpan<double> v, Span<double> u) => ProjectOnCone(v, u);
}
