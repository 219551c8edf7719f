namespace DcOpt;

/// <summary>One set for each consecutive block (t, a₁, …, a_width), which relates t to a function of a.</summary>
internal abstract class BlockSet(int width) : Indicator, IBlockwise
{
    public int BlockSize { get; } = Require.AtLeast(width, 1) + 1;

    public abstract void Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness);

    internal sealed override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        for (int first = 0; first < v.Length; first += BlockSize)
            ProjectBlock(v.Slice(first, BlockSize), u.Slice(first, BlockSize));
    }

    private protected abstract void ProjectBlock(ReadOnlySpan<double> v, Span<double> u);

    private protected override void Prepare(Binding binding) =>
        Require.That(Size % BlockSize == 0, $"Blocks of {BlockSize} do not divide the {Size} entries of {Name}.");
}
