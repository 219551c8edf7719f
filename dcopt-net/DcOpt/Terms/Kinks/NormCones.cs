namespace DcOpt;

/// <summary>‖a‖ ≤ t in each block (t, a).</summary>
internal sealed class NormCones(int width) : BlockSet(width), INormCones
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

    /// <summary><see cref="IBlockwise.Stiffness"/> for one cone.</summary>
    public static void StiffnessOfCone(ReadOnlySpan<double> v, BlockStiffness stiffness)
    {
        if (Vec.Norm(v[1..]) > v[0])
            StiffnessOfSurface(v, stiffness);
    }

    /// <summary>The surface is rigid along its normal (−1, a/‖a‖), flat along its ray, and curved around.</summary>
    public static void StiffnessOfSurface(ReadOnlySpan<double> v, BlockStiffness stiffness)
    {
        double norm = Vec.Norm(v[1..]), height = (v[0] + norm) / 2;
        if (!(height > 0 && norm > 0))
        {
            stiffness.SetIdentity();
            return;
        }

        stiffness.SetRadial(v[1..], norm, along: 0, across: 1 - height / norm);
        stiffness.First.CopyTo(stiffness.Second, 0);
        stiffness.Second[0] = -1;
        stiffness.SecondWeight = 0.5;
    }

    public override void Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness) =>
        StiffnessOfCone(v, stiffness);

    private protected override void ProjectBlock(ReadOnlySpan<double> v, Span<double> u) => ProjectOnCone(v, u);
}
