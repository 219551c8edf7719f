namespace DcOpt;

/// <summary>Lists of rows.</summary>
internal static class Indices
{
    public static int[] Run(int first, int count) => Enumerable.Range(first, count).ToArray();

    /// <summary>Those below the count that pass a test.</summary>
    public static int[] Where(int count, Func<int, bool> test) => Enumerable.Range(0, count).Where(test).ToArray();

    /// <summary>One place in each of so many blocks.</summary>
    public static int[] InEachBlock(int blocks, int width, int place) => Each(blocks, block => block * width + place);

    /// <summary>All rows of these blocks.</summary>
    public static int[] OfBlocks(int[] blocks, int width) =>
        Each(checked(blocks.Length * width), i => blocks[i / width] * width + i % width);

    /// <summary>Each row so many times over.</summary>
    public static int[] Repeated(int count, int times) => Each(checked(count * times), i => i / times);

    public static T[] Each<T>(int count, Func<int, T> value) => Enumerable.Range(0, count).Select(value).ToArray();
}
