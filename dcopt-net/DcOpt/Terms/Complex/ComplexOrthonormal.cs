namespace DcOpt;

/// <summary>xᴴx = I for a complex x, which is held in pairs.</summary>
internal sealed class ComplexOrthonormal : Indicator
{
    // A projection whose squared norm falls short of the number of columns by this much has missed the set.
    private const double Shortfall = 1e-11;

    // Noise of this size makes the rank full, and costs about its square in distance.
    private const double Noise = 1e-7;
    private const int NoiseSeed = 3;

    private Term real = null!;
    private double[] point = [];

    internal override string Name => nameof(Orthonormal);

    internal override Traits Traits => Traits.Set | Traits.Prox;

    private int Columns => Shape.Rank < 2 ? 1 : Shape.Extents[1] / 2;

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        real.Prox(v, 1, null, u);
        if (!(Columns - Vec.Dot(u, u) > Shortfall))
            return;

        // The rank of v fell short, and the real polar factor was completed by columns that are not complex ones.
        new SplitMix(NoiseSeed).Fill(point);
        Vec.Step(u, Noise, point, point);
        real.Prox(point, 1, null, u);
        u.CopyTo(point);
        real.Prox(point, 1, null, u);
    }

    private protected override void Prepare(Binding binding)
    {
        real = (Shape.Rank < 2 ? new Sphere(1) : (Term)new RealEmbedding(new Orthonormal(), 1)).Bind(binding);
        point = new double[Size];
    }
}
